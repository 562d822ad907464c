import unittest

from example_package import greet


class GreetTest(unittest.TestCase):
    def test_greets_by_name(self) -> None:
        self.assertEqual(greet("world"), "Hello, world!")
