"""The audit trail, manifests and run history."""
