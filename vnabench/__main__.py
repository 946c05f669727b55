from vnabench.cli import main

main()
