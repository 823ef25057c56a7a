"""The one meaning of response time, in the words that every planning result prints."""

FROM_DISPATCH = "Times run from dispatch until the vehicle arrives: turnout and drive, without call handling."


def describe_response_time(*, call_handling_s: float, turnout_s: float) -> str:
    """`turnout_s` is that of a parked ambulance. It is 0 where a model has learned it as part of the drive."""
    turnout = f"{turnout_s:.0f} s of turnout for a parked vehicle, " if turnout_s else ""
    return (
        "Response time runs from the call until the first vehicle arrives: "
        f"{call_handling_s:.0f} s of call handling, any wait for a vehicle, {turnout}and the drive."
    )
