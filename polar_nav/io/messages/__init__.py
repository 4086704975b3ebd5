"""ROS 2 messages as CDR bytes, shared by the node and by bags. Nothing here needs ROS."""
