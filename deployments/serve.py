"""Offer the flows on a Prefect server without a worker: python -m trialflow.deployments.serve"""

from trialflow.flows import build_sdtm

if __name__ == "__main__":
    build_sdtm.serve(name="on-demand")
