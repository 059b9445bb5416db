from wardwave.cli import main

main()
