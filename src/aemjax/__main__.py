from aemjax.cli import main

raise SystemExit(main())
