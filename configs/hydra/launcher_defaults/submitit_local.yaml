# @package hydra.launcher
# Applied with hydra/launcher=submitit_local, which tries a Slurm sweep on this machine.
name: deblur-torch
timeout_min: 120
gpus_per_node: ${deblur.gpus:} # without it, submitit hides them all
