"""The entry point. It imports nothing at the top, so that even an early Ctrl-C ends quietly."""


def main() -> None:
    try:
        from pcert._cli.main import main as run

        run()
    except KeyboardInterrupt:
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
