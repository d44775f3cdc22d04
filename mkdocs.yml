site_name: tailfast
site_description: The tail index and rare quantiles of networks and telemetry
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
      - Tutorial for logs: tutorial.md
      - Tutorial for networks: networks.md
  - Questions:
      - How heavy, and how bad?: answers.md
      - In each group or window?: groups.md
      - Is this value alarming?: alarms.md
      - Is it within budget?: gate.md
      - Did it get worse?: compare.md
      - Since when, and where?: incidents.md
      - How far do runs differ?: runs.md
      - What does it look like?: plots.md
  - Inputs:
      - Files: files.md
      - Logs and load tests: logs.md
      - Arrays, frames and engines: data.md
      - Streams and many hosts: streams.md
      - Prometheus and other histograms: histograms.md
      - Sampled traces: sampling.md
      - Cython, C and Numba: compiled.md
  - Statistics:
      - Glossary: glossary.md
      - How fit estimates alpha: fit.md
      - How fit predicts rare values: forecast.md
      - The published methods: methods.md
      - Accuracy: accuracy.md
      - Other packages: migrating.md
  - Look-up:
      - The command: command.md
      - Python: reference.md
      - The sketch format: sketch-format.md
      - Benchmarks: benchmarks.md
      - Upgrading: upgrading.md
  - Development:
      - Architecture: architecture.md
      - Checks and releases: releasing.md
