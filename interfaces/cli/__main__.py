"""python -m trialflow.interfaces.cli"""

from trialflow.interfaces.cli.main import main

if __name__ == "__main__":
    main()
