"""The audit trail, accounts, signatures, alerts, manifests and run history."""
