/** The last argument of every process that wattledger starts for itself. Those are never charged to the measured code. */
export const HELPER_MARK = 'wattledger-helper';
