import argparse


def main() -> None:
    parser = argparse.ArgumentParser(description="Greet someone.")
    parser.add_argument("name", nargs="?", default="world", help="whom to greet")
    print(f"Hello, {parser.parse_args().name}!")
