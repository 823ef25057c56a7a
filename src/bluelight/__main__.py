from bluelight.cli import main

main(prog_name="bluelight")
