"""What any player could gain by deviating."""
