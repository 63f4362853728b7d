"""From a study to a run folder: in this process, in local workers, or on a cluster.

Workers write nothing. They send messages to the one process that holds the run folder.
"""
