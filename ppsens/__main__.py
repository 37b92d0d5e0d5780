import sys

from ppsens.cli import main

sys.exit(main())
