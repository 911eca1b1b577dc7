import sys

from interactome.cli.main import main

sys.exit(main())
