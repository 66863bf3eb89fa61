"""The faithful inner loop, `hold: proxy`. `docs/method.md` has the equations and the argument."""
