site_name: tailfast
site_description: How large the rare values get, and how sure that is
site_dir: build/site
use_directory_urls: false # So that the site also opens from a folder.
strict: true
hooks: [tools/readme_page.py]
theme:
  name: readthedocs
  highlightjs: false # It would load a script from another site.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Tutorial for networks: networks.md
      - Glossary: glossary.md
  - What you have:
      - Files: files.md
      - Logs and load tests: logs.md
      - JSON: json.md
      - Arrays: data.md
      - Frames and query engines: engines.md
      - Groups and windows: groups.md
      - Streams and many hosts: streams.md
      - Cython, C and Numba: compiled.md
      - Prometheus histograms: prometheus.md
      - Other histograms: histograms.md
      - Values never measured: artefacts.md
      - Sampled traces: sampling.md
      - Code for another package: migrating.md
  - What you ask:
      - Is it within budget?: gate.md
      - How bad does it get?: answers.md
      - Did it get worse?: compare.md
      - How far do runs differ?: runs.md
      - Is this value alarming?: alarms.md
      - What does it look like?: plots.md
  - The statistics:
      - How fit predicts rare values: forecast.md
      - How fit estimates alpha: fit.md
      - Choosing a method: choosing.md
      - The published methods: methods.md
      - Accuracy: accuracy.md
  - Reference:
      - The command: command.md
      - Python: reference.md
      - The sketch format: sketch-format.md
      - Benchmarks: benchmarks.md
      - Upgrading: upgrading.md
  - Development:
      - Architecture: architecture.md
      - Checks and releases: releasing.md
