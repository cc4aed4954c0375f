from hstl.cli import main

raise SystemExit(main())
