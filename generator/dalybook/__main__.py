from dalybook._cli.app import main

main()
