"""`python -m signsub`: the same as the `signsub` command."""

from signsub.cli import main

raise SystemExit(main())
