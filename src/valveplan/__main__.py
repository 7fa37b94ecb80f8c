from valveplan._cli.main import main

main(prog_name="valveplan")
