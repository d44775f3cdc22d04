"""Write citations.txt: a network that grows by Price's model, whose in-degrees have alpha = 1.5.

Each paper cites four earlier ones, with chances in proportion to their citations so far plus 2.
The tail index is then 1 + 2/4.
"""

import random
from collections.abc import Iterator

PAPERS, REFERENCES, APPEAL = 50_000, 4, 2


def citations() -> Iterator[tuple[int, int]]:
    """Yield each citing paper with a cited one."""
    draw = random.Random(0).random
    tickets = [0] * APPEAL  # A paper has one for each unit of its chance.
    for paper in range(1, PAPERS):
        cited = {tickets[int(draw() * len(tickets))] for _ in range(REFERENCES)}
        yield from ((paper, earlier) for earlier in sorted(cited))
        tickets += [*sorted(cited), *[paper] * APPEAL]


if __name__ == "__main__":
    with open("citations.txt", "w", encoding="ascii") as file:
        file.write("# citing cited\n")
        file.writelines(f"{source} {target}\n" for source, target in citations())
