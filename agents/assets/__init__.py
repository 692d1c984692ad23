"""What a firm may do with its asset besides running it: build more, and sell reserve or capacity.

Each built-in firm inherits these keys and their `coupling_limits` from a class here, so that its
own file holds only its physics.
"""
