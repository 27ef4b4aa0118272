# What every experiment shares. An overlay in experiment/ chooses stages and adds its own keys.
defaults:
  - _self_
  - data: null
  - degradation: null
  - detector: null
  - segmenter: null
  - kernel_estimator: null
  - motion: null
  - deconvolver: null
  - pipeline: null
  - score: null
  - impulse: null
  - sharpener: null
  - filter: null
  - hydra/sweeper_defaults: null # these two follow hydra/sweeper and hydra/launcher
  - hydra/launcher_defaults: null
  - experiment: ???
  - sweep: null

task: ??? # the experiment's function; its parameters are filled from the keys of the same names
objective: null # the metric that a sweeper receives
direction: maximize

seed: 0
device: auto # cpu, cuda, cuda:1, mps; auto gives each worker of a sweep its own GPU
data_root: ${oc.env:DEBLUR_DATA,data}
limit: null # only the first N samples
shards: 1 # split the samples over this many jobs,
shard: 0 # of which this is one
batch_size: auto # equal-sized images at a time; auto is 1 on a CPU and 8 on a GPU
resume: true # continue the run in hydra.run.dir; false discards it
time_limit: null # seconds, after which the run stops where it can be resumed
log_images: 8 # how many samples TensorBoard shows
save_images: true
count_cost: true # run the method once more on the first sample, to count its operations and memory

hydra:
  output_subdir: null # each run writes its own resolved config.yaml
  run:
    dir: outputs/${hydra.runtime.choices.experiment}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/${hydra.runtime.choices.experiment}/${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${deblur.job_name:}
  job:
    name: run
  job_logging: # plain messages on the console; times and tracebacks in run.log
    formatters:
      plain:
        format: "%(message)s"
    filters:
      below_warning:
        (): deblur_torch.experiments.launch.application.BelowWarning
    root:
      handlers: [console, problems, file]
    handlers:
      console:
        formatter: plain
        level: INFO
        filters: [below_warning]
      problems:
        class: logging.StreamHandler
        formatter: plain
        level: WARNING
      file:
        encoding: utf-8
        errors: backslashreplace
        delay: true
    loggers:
      deblur_torch:
        level: DEBUG
      alembic: # Optuna imports it, and it announces each of its plugins
        level: WARNING
  hydra_logging:
    loggers:
      alembic:
        level: WARNING
