import contextlib
import tempfile

from tests.manual.pages import PAGES, Session, blocks_of, is_shown_by

for page in PAGES:
    text = page.read_text(encoding="utf-8")
    if "```console" not in text:
        continue
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        session = Session(page)
        for block in blocks_of(page):
            if block.language != "console":
                session.run(block)
            elif not is_shown_by(block.text, found := session.transcript(block)):
                text = text.replace(block.text, found)
                print(f"{page.name}:{block.line}")
    page.write_text(text, encoding="utf-8")
