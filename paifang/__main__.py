from paifang import main

main()
