"""The rules, one module a subject."""

from trialflow.conformance.rules import datasets

RULES = {rule.id: rule for module in (datasets,) for rule in module.book.rules}
UNCHECKED_FILE = RULES["TF-UNCHECKED-FILE"]
