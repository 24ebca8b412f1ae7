from dalybook._cli import main

main()
