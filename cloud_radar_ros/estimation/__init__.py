"""The state of a target, the likelihood of its windows, and the joint climb."""
