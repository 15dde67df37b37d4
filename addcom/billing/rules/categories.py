"""The four categories of additional compensation (BSM 10.1.1), in words."""

NAMES = {
    "a": "Market suspension or intervention",
    "b": "Must-run or constrained on",
    "c": "Price substitution",
    "d": "Price mitigation",
}
