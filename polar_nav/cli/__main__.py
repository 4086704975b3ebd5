"""`python -m polar_nav.cli`, the same as `polar-nav`."""

import sys

from polar_nav.cli.main import main

sys.exit(main())
