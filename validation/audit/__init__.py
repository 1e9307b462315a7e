"""The audit of every limit of the model: one module for each concern, with its rules at the top."""

# The remedy for whatever only an edit, or a fault in an earlier stage, can cause.
RUN_AGAIN = "Restore the folder's files, or run the case again."
REDISPATCH = "Run the case again, so that the dispatch and the design are made to meet this limit."
