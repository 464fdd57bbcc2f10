"""How far the labels can be trusted.

- `stability` and `agreement` need no audit: how much the labels still change, and how annotators agree.
- `audit` draws a random sample, and estimates the accuracy from blind answers on it.
- `findings` sets those answers beside the labels. `estimates` and `certificate` draw their claims from that.
- `proof` is the audit that proves a target, by the bounds in `sequential`. `planning` says when it is due.
- `tags` applies these to rows with several labels.
- `forecast` plans an audit, and `intervals` has the confidence intervals that all of these use.
"""
