"""What the workflow runs, with which resources, and when again. The rules in workflow/ only name it."""
