from quantail.cli import main

main()
