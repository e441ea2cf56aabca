"""The paper's tables and figure, computed afresh and set beside what it prints."""
