"""One Prefect flow per pipeline."""
