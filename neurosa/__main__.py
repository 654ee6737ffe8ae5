from neurosa.cli import main

main()
