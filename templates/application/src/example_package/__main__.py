from example_package.cli import main

main()
