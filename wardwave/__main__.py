import sys


def main() -> None:
    try:
        from wardwave import cli  # it takes long enough for somebody to press Ctrl-C
    except KeyboardInterrupt:
        sys.exit(130)
    cli.main()


if __name__ == "__main__":
    main()
