"""Great Expectations suites for inputs, and Pandera schemas for the tables that we produce."""
