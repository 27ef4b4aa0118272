# Weighs the candidates by their predicted errors. Set a limit with, say, +pipeline.judge.limits.sure=0.9.
_target_: deblur_torch.pipelines.judge_candidates
_partial_: true
weights: null # a file from experiment=train_judge
limits:
  _target_: deblur_torch.pipelines.JudgeLimits
