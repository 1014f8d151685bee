"""The papers that the floor works from: schedule, feeder setup sheets and placement lists."""
