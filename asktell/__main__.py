"""``python -m asktell`` is the ``asktell`` command."""

from ._cli import main

raise SystemExit(main())
