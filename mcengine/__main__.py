"""``python -m mcengine``."""

from mcengine.cli import main

if __name__ == "__main__":
    main()
