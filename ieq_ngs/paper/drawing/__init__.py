"""The paper's figures and their captions."""
