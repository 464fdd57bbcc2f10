"""Starting from a first pass: labels that are mostly right, from a crowd, an old system or a model.

Read it in this order:

- `suggestions`: one source's labels, as the caller gives them.
- `consensus`: what the other rows' suggestions say about each point. It needs no answer.
- `first_pass`: the features that come from the suggestions, and the test of whether they are any use.
- `blend`: a softmax regression that weighs those features and the model's scores by the answers.
- `questions`: which row to ask about.
"""
