site_name: deblur-torch
site_description: Find the blur in a photo and undo it.
use_directory_urls: false # so that the built pages also open from a folder

theme:
  name: material
  font: false # no request to a font server
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            extensions: [scripts/fence_doctests.py]
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 1
            show_root_heading: true
            show_source: false
            separate_signature: true
            show_signature_annotations: true
            show_symbol_type_heading: true
            show_if_no_docstring: true
            filters: ["!^_"]
            line_length: 90

nav:
  - Start:
      - index.md
      - tutorial.md
      - gallery.md
  - Use:
      - command-line.md
      - files.md
      - video.md
      - reports.md
      - api.md
      - networks.md
      - export.md
  - Research:
      - experiments.md
      - sweeps.md
      - extending.md
      - metrics.md
      - training.md
      - datasets.md
      - real-motion-data.md
  - Methods:
      - methods/model.md
      - methods/frames.md
      - methods/blur-fields.md
      - methods/defocus.md
      - methods/moving-objects.md
      - methods/local-pipeline.md
      - methods/camera-shake.md
      - methods/valid-pixels.md
      - methods/deconvolution.md
      - methods/motion.md
      - methods/blur-scores.md
      - methods/impulse-noise.md
      - methods/sharpening.md
      - methods/toolbox.md
  - Project:
      - benchmarks.md
      - fidelity.md
      - weights.md
      - architecture.md
  - Reference:
      - deblur_torch: reference/index.md
      - model: reference/model.md
      - pipelines: reference/pipelines.md
      - detection: reference/detection.md
      - estimation: reference/estimation.md
      - estimation.motion: reference/motion.md
      - deconvolution: reference/deconvolution.md
      - enhancement: reference/enhancement.md
      - metrics: reference/metrics.md
      - filters: reference/filters.md
      - degradation: reference/degradation.md
      - validity: reference/validity.md
      - weights: reference/weights.md
      - ops: reference/ops.md
      - io: reference/io.md
      - deepinv: reference/deepinv.md
      - experiments.datasets: reference/datasets.md
      - experiments.framework: reference/framework.md
